"""The problem before any matrix: its materials, coils, walls and applied field."""
