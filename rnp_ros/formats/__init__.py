"""Files that people write and read: scenarios, site data, maps, plans and exports."""
