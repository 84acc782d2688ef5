import { type DynamicModule, Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ApplicationModule, type Storage } from '@domainset/application';
import { ConsoleRoutes } from './console/console-routes.js';
import { Drain } from './http/drain.js';
import { FallbackFilter } from './http/fallback.filter.js';
import { Router } from './http/router.js';
import { Authenticator } from './identity/authenticator.js';
import { Limiters } from './limits/limiters.js';
import { Log } from './observe/log.js';
import { Metrics } from './observe/metrics.js';
import { DocsController } from './openapi/docs.controller.js';
import { Reader } from './reader/reader.js';
import { CommandRoutes } from './routes/commands.js';
import { HealthController } from './routes/health.controller.js';
import { MetricsRoute } from './routes/metrics.js';
import { ReadRoutes } from './routes/reads.js';
import { RecordingRoute } from './routes/recording.js';
import { Streams } from './routes/streams.js';
import { TokenRoutes } from './routes/tokens.js';
import { type Settings, SETTINGS } from './settings.js';

/** Controllers need no token. A route that needs one is added to the Router instead. */
@Module({
  controllers: [DocsController, HealthController],
  providers: [
    { provide: APP_FILTER, useClass: FallbackFilter },
    Authenticator,
    CommandRoutes,
    ConsoleRoutes,
    Drain,
    Log,
    Metrics,
    MetricsRoute,
    Reader,
    ReadRoutes,
    RecordingRoute,
    Router,
    Streams,
    TokenRoutes,
    Limiters,
  ],
})
export class ApiModule {
  static on(storage: Storage, settings: Settings): DynamicModule {
    return {
      module: ApiModule,
      imports: [ApplicationModule.on(storage)],
      providers: [{ provide: SETTINGS, useValue: settings }],
    };
  }
}
