"""The wire protocol: its messages, a mote that speaks it, and the installing of tables."""
