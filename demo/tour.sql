SELECT * FROM koios.collections;
