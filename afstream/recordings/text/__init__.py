"""Text exports: tables with one sample a row, however they are spelled."""
