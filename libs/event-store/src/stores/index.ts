export { isServerAddress, redactAddress } from './address.js';
export { openStore, type OpenOptions } from './open-store.js';
export { openSqlite } from './sqlite/driver.js';
export { codeOf } from './sqlite/failures.js';
