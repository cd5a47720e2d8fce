"""What a family of models supplies."""
