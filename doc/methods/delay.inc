The delay between two responses
-------------------------------
