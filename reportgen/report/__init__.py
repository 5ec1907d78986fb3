"""What to say: headline, tables, charts and notes as data, in the language of the reader."""
