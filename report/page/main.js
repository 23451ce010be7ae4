// Reads the embedded data and shows the page it names.
