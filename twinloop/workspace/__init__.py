"""All that the dashboard does, without Streamlit: drafts, background jobs and stored runs."""
