import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';

export class FieldError {
  @ApiProperty() field!: string;
  @ApiProperty() message!: string;
  @ApiPropertyOptional({ description: 'In a file that is applied or imported' }) line?: number;
  @ApiPropertyOptional({ description: 'Which user of an imported file, from 1' }) row?: number;
  @ApiPropertyOptional({ description: 'Of that row' }) username?: string;
}

/** RFC 9457. */
export class ProblemDetails {
  @ApiProperty() type!: string;
  @ApiProperty() title!: string;
  @ApiProperty() status!: number;
  @ApiProperty() detail!: string;
  @ApiPropertyOptional({ type: [FieldError] }) errors?: FieldError[];
}

/** A refusal whose detail is meant for the admin to read. */
export class Problem extends Error {
  override readonly name: string = 'Problem';

  constructor(
    readonly status: number,
    detail: string,
    readonly errors?: FieldError[],
  ) {
    super(detail);
  }

  static invalid(errors: FieldError[], status = 400): Problem {
    const shown = errors.slice(0, 50);
    const inWords = ({ field, message, line }: FieldError): string =>
      `${line === undefined ? '' : `line ${line}: `}${field} ${message}`;
    return new Problem(status, shown.map(inWords).join('; '), shown);
  }

  static field(field: string, message: string, status = 400): Problem {
    return Problem.invalid([{ field, message }], status);
  }

  static notFound(what: string): Problem {
    return new Problem(404, `There is no such ${what}`);
  }
}
