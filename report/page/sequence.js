// The sequence diagram of events between federates.
