"""Files, processes and servers: what the command line and the API do with a study."""
