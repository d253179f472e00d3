"""The experiments of "Networking Sensors Using Belief Propagation", from seeds."""
