"""A life distribution whose scale and shape follow life-stress relations."""
