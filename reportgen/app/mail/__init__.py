"""Sending a built draft: who it is from and to, the account that sends it, and what a server's refusal means."""
