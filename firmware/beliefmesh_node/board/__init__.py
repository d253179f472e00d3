"""The thin layer between the node and an ESP32."""
