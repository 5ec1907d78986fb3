"""What a report is made of, as frozen data. This is all of `report` that a renderer may import."""
