"""The outside peers, in a guest whose kernel has SCTP, and the cables between them and the node."""
