export * from '../common/caller.js';
export { type IssuedToken, Issuer } from './tokens/issuer.js';
export { Keyring } from './tokens/keyring.js';
export type { AccessEvent, TokenView } from './tokens/registry.js';
export { IssueToken, RevokeToken } from './tokens/requests.js';
export { EnsureAdminTokenCommand } from './tokens/token-commands.js';
