"""The independent cascade on a layered graph, which influence levels and topics share."""
