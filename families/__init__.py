"""What a family of integrals is: its lines, its sectors, their zeros and their symmetries."""
