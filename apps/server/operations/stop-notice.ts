import { Injectable } from '@nestjs/common';

/** Tells load balancers, through `/health/ready`, that this instance is about to stop. */
@Injectable()
export class StopNotice {
  isGiven = false;
}
