"""Tables as people save them: containers, dialects, headings and cells."""
