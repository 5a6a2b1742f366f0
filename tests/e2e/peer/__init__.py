"""A small switch (gsmSSF) that shares no code with the node, from Ethernet up to CAP2."""
