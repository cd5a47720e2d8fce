"""Files in and out: text, workbooks, and the table inside them."""
