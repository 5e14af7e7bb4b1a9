/** What the Terraform modules call, and the reading of their state. */
@NullMarked
package muster.coordinator.cli.terraform;

import org.jspecify.annotations.NullMarked;
