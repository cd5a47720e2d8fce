"""The parts of five_papers.py."""
