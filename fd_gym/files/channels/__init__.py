"""The channel file formats, one module each, and what they share."""
