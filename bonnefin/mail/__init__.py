"""The outbox at work: letters are collected after their commit, then sent, and tried again if need be."""
