// Building blocks shared by every view.
