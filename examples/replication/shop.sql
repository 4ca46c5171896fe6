CREATE TABLE customers (id bigint PRIMARY KEY, email varchar(100), card varchar(19));
CREATE TABLE orders (
  id bigint PRIMARY KEY,
  customer bigint NOT NULL REFERENCES customers,
  amount numeric(12, 2) NOT NULL
);

INSERT INTO customers VALUES (1, 'first@example.com', '4111-1111-1111-1234');
INSERT INTO orders VALUES (10, 1, 19.99);
