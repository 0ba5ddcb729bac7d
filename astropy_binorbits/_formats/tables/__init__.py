"""Tables of measures as people keep them: file, grid of cells, roles, values."""
