/** Which machines are listed, let in, turned away or revoked. */
@NullMarked
package muster.coordinator.engine.enrolment;

import org.jspecify.annotations.NullMarked;
