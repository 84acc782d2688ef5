import { Controller, Get, Inject } from '@nestjs/common';
import { Keyring } from '@domainset/application';
import { refuse } from '@domainset/domain';
import { Drain } from '../http/drain.js';
import { Problem } from '../http/problem.js';
import { Log } from '../observe/log.js';

/** The probes need no token, so they reveal nothing but yes or no. */
@Controller()
export class HealthController {
  constructor(
    @Inject(Keyring) private readonly keyring: Keyring,
    @Inject(Drain) private readonly drain: Drain,
    @Inject(Log) private readonly log: Log,
  ) {}

  @Get('healthz')
  live(): { ok: true } {
    return { ok: true };
  }

  /** Reading the tokens shows both that the store answers and that callers can be let in. */
  @Get('readyz')
  async ready(): Promise<{ ok: true }> {
    if (this.drain.signal.aborted) throw Problem.busy(503, 'This instance is shutting down');
    try {
      await this.keyring.current();
      return { ok: true };
    } catch (error) {
      this.log.logger.error({ cause: (error as Error).message }, 'not ready');
      throw new Problem(
        refuse('EIO', "The store cannot be read. The service's log says why."),
        503,
      );
    }
  }
}
