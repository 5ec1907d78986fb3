"""Bytes to cells that know their address. One reader serves scenario, model and data files."""
