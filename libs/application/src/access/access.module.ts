import { Module } from '@nestjs/common';
import { TokenEventsHandler, TokensHandler, WhoamiHandler } from './queries.js';
import { Issuer } from './tokens/issuer.js';
import { Keyring } from './tokens/keyring.js';
import {
  EnsureAdminTokenHandler,
  IssueTokenHandler,
  RevokeTokenHandler,
} from './tokens/token-commands.js';

const HANDLERS = [
  EnsureAdminTokenHandler,
  IssueTokenHandler,
  RevokeTokenHandler,
  TokenEventsHandler,
  TokensHandler,
  WhoamiHandler,
];

/** Tokens, and who a caller is. */
@Module({
  providers: [Issuer, Keyring, ...HANDLERS],
  exports: [Keyring],
})
export class AccessModule {}
