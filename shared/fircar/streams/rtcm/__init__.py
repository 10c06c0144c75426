"""RTCM 3. It is loaded when a stream's first RTCM frame arrives."""
