# The demo and the tests keep DDS on this machine and off the usual domain, away from real robots.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export ROS_LOCALHOST_ONLY := $(if $(filter humble,$(ROS_DISTRO)),1,)
export ROS_STATIC_PEERS :=

SCENARIO ?= racks
# That of Ubuntu 24.04, which rosdep installs.
OLDEST_CYTHON := 3.0.8

.PHONY: demo test quick lint bench dist clean

demo:
	@ROS_DOMAIN_ID=87 WSN_WITHOUT_TEST_TOOLS=1 scripts/with-ros bash -c '\
	  if [ -n "$$WSN_WITHOUT_ROS" ]; then how=run; else how="live --speed 10"; fi; \
	  wsn-tracking $$how "$(SCENARIO)" --output results/demo'

test:
	scripts/with-ros python3 -m pytest -n 2 --dist loadgroup

quick:
	scripts/with-ros python3 -m pytest -n 2 --dist loadgroup -m 'not slow'

lint:
	scripts/with-ros bash -ec 'python3 -m pip install -q ruff==0.17.8 mypy==2.5.0; \
	  ruff check .; ruff format --check .; mypy; \
	  python3 -m pip install -q --upgrade --target .env/oldest Cython==$(OLDEST_CYTHON); \
	  PYTHONPATH=.env/oldest python3 -m cython -3 -o .env/oldest $$(grep -l "^import cython" wsn_tracking/kernels/*.py)'

bench:
	scripts/with-ros python3 -m benchmarks $(ONLY)

dist:
	scripts/build-dist

clean:
	rm -rf .env build dist results *.egg-info
