"""The Streamlit app. Its pages only show things; `twinloop.workspace` does the work."""
