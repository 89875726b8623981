"""Suspending a security, publishing a notice, and closing a broker's access as a precaution."""
