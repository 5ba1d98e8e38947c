The review page
---------------
