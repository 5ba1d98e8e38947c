"""Every sentence, label and table that people read, and the pages made of them."""
