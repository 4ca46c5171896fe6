const { Server } = require('node:net');

const listen = Server.prototype.listen;
Server.prototype.listen = function (...args) {
  return listen.apply(
    this,
    args.map((arg) => (arg === '0.0.0.0' ? '127.0.0.1' : arg)),
  );
};
