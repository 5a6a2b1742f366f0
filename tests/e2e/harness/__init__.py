"""What the tests stand on: namespaces, the node as a process, tshark, the corpus."""
