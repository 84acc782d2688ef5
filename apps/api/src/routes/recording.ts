import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { RecordRequest } from '@domainset/application';
import { WRITE_ROUTES } from '@domainset/client';
import { fromQueryString, withFields } from '../http/input.js';
import { Router } from '../http/router.js';

@Injectable()
export class RecordingRoute implements OnModuleInit {
  constructor(@Inject(Router) private readonly router: Router) {}

  onModuleInit(): void {
    this.router.add(WRITE_ROUTES.record, ({ service, request, params, body }) => {
      const inAddress = withFields(fromQueryString(RecordRequest, request.query), params);
      const input: unknown = withFields(body, inAddress);
      return service.record(input as RecordRequest);
    });
  }
}
