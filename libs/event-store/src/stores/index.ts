export { isServerAddress, redactAddress } from './address.js';
export { openStore, type OpenOptions } from './open-store.js';
export { Sqlite } from './sqlite/driver.js';
