import { Injectable } from '@nestjs/common';
import { Principals } from '@perennial/domain/access';
import type { PrincipalSamples } from '@perennial/domain/access';
import { UserAttributes } from '@perennial/domain/users';
import { PrincipalClass } from '@perennial/formats/spring';
import { OperatorError, Settings } from '@perennial/platform/config';
import { blocker } from './report';
import type { Finding, PrincipalSummary } from './report';

/** The application's principal classes, and what new logins would put into them. */
@Injectable()
export class PrincipalFindings {
  constructor(
    private readonly principals: Principals,
    private readonly attributes: UserAttributes,
    private readonly settings: Settings,
  ) {}

  async find(
    samples: PrincipalSamples,
  ): Promise<{ classes: PrincipalSummary[]; findings: Finding[]; writer?: PrincipalClass }> {
    let writer: PrincipalClass | undefined;
    const configured = this.settings.principalClass;
    const found = new Map(samples.classes);
    const [classes, findings] = [[] as PrincipalSummary[], [] as Finding[]];
    for (const name of new Set([...found.keys(), ...(configured ? [configured] : [])])) {
      try {
        const shape = await this.principals.settle(name, samples);
        const fields =
          shape.kind === 'object' ? new PrincipalClass(shape).describe(this.attributes.outline) : [];
        classes.push({
          name,
          tokens: found.get(name) ?? 0,
          is_written: name === configured,
          fields: fields.map(({ path, type, source }) => ({ path, type, source })),
        });
        if (name === configured) writer = await this.principals.writerOf(name, shape);
      } catch (error) {
        if (!(error instanceof OperatorError)) throw error;
        findings.push(
          blocker(
            'principal_class',
            `${error.message}.`,
            'Put that right, or unset PERENNIAL_PRINCIPAL_CLASS.',
          ),
        );
      }
    }
    if (!configured && found.size > 0)
      findings.push({
        severity: 'note',
        code: 'principal_class_unset',
        message: `Stored tokens have the principal ${[...found.keys()].join(', ')}, and new ones will have Spring's User.`,
        cure: 'If a service reads the token store and casts the principal, set PERENNIAL_PRINCIPAL_CLASS.',
      });
    return { classes, findings, writer };
  }
}
