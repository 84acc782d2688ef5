import { yieldToEventLoop } from '@domainset/projections';
import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type Drain, type FitStrategy, planDrain, STRATEGIES } from '@domainset/analysis';
import { missingHost, orThrow, settleExpiries } from '@domainset/domain';
import { At, Host, Read } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { oneOf } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';
import { CandidateHosts } from './candidate-hosts.js';

/** Whether a host could be emptied. It writes nothing. */
export class DrainQuery extends Read<Drain> {
  static readonly id = 'drain';
  static readonly summary = 'Find where in the fleet everything on a host would fit';
  static readonly route = 'GET /v1/hosts/{host}/drain';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Optional(oneOf(STRATEGIES), 'Fill the fullest host first (pack, the default), or the emptiest.')
  strategy?: FitStrategy;
  @At() at?: string;
}

@QueryHandler(DrainQuery)
export class DrainHandler implements IQueryHandler<DrainQuery> {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(CandidateHosts) private readonly candidates: CandidateHosts,
  ) {}

  async execute(query: DrainQuery): Promise<Drain> {
    const { host, strategy = 'pack', at, context } = query;
    const views = (await this.moments.everyHost(query)).filter((view) => view.host !== host);
    const { state, revision } = await this.moments.replayed(query);
    if (state.status !== 'active') orThrow(missingHost(state));
    const time = await this.moments.clock(at);
    const source = { ...settleExpiries(state, { time }).state, revision };
    const tenants = new Set(source.tenants.keys());
    const others = await this.candidates.map(views, tenants, { ...context, time }, (each) => each);

    const steps = planDrain(source, others, { strategy, time });
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      await yieldToEventLoop();
      context.signal?.throwIfAborted();
    }
  }
}
