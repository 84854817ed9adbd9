"""The picker of Dai & MacBeth (1995)."""
