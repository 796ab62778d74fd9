"""From the bytes of a text file to checked columns, whatever program saved it."""
